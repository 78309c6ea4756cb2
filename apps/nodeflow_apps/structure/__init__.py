"""How the graph hangs together."""
