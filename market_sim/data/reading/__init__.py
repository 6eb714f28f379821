"""From the bytes of a file to named channels of stamped values, by rules that hold for any portal."""
