from flowassets.cli import main

main()
