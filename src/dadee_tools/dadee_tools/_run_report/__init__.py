"""`dadee report`: one page that explains a run."""
