"""J-UACO, repaired: association and allocation in turn."""
