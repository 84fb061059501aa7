# How one node was set up. Each publishes it once, transient-local, so that a bag can explain a run.

uint32 format_version  # 1
string node            # such as "controller"
string parameters      # JSON: every parameter and its value
string world           # the text of its world file; empty if it has none
