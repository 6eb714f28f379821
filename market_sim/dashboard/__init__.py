"""Browse saved results and step a live model in a web browser. The pages need the extra `dashboard`."""
