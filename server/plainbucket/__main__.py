from plainbucket.cli import main

main(prog_name="plainbucket")
