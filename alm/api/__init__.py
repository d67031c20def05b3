"""The functions behind ``alm.<name>``. Each command of the command line calls one of them."""
