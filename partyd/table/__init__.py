"""From a party's file to coded columns."""
