"""The price bound: with a price on compliance the areas drop out, and only the redundant forces are branched on."""
