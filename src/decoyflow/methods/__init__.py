"""The ways to rank matches and to estimate their error. `registry` lists them."""
