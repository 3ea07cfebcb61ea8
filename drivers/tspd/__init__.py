"""The TSP-D methods of Poikonen (2018), Chapter 3. `auto`, `exact` and `model` are in `fstsp`."""
