from rhocube.cli import main

main()
