from truckdrone.cli import console

console()
