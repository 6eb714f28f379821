"""Who acts and how they decide: arrays in, decisions out, no files and no printing."""
