from microga_ray.cli.main import main

if __name__ == "__main__":
    main()
