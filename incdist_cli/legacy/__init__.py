"""Import paths of earlier releases. `moved` lists them, and nothing else in the package uses them."""
