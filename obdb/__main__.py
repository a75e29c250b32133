from obdb.cli import main

main()
