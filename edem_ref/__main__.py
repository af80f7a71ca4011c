from edem_ref.cli.main import main

if __name__ == "__main__":
    main()
