"""What proposes commands to the rule. A mistake here costs pace, never safety."""
