from relot.cli.main import main

main(prog_name="relot")
