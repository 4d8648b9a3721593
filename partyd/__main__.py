from partyd.cli import main

main(prog_name="partyd")
