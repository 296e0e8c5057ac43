"""What a strategy is shown in each market, the menus that learners play, and fixed strategies."""
