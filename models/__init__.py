"""What each problem is: a frozen instance, a plan and an independent checker. No Pyomo."""
