from hpcqp.cli.main import main

main(prog_name="hpcqp")
