"""How a wheeled robot answers its commands: the response, its prior, and its words."""
