"""Objects as rows of bit masks: what the engines and families that use them share."""
