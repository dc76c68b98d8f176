from metrolab.cli import main

main()
