from truckdrone.cli import main

main()
