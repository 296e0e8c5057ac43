"""Many runs at once: sweeps, and the checking of papers' claims."""
