"""How a setting is declared and checked."""
