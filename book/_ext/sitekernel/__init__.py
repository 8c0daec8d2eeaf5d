"""Code for the kernels that run the chapters in a build: what the site has in place of widgets."""
