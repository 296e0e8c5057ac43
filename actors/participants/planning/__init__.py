"""Price forecasts, and the costs that a plant or a store derives from them for its bids."""
