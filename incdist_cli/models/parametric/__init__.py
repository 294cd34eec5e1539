"""One family of income distributions, with any missing-rich blocks (Silva 2023; Kakamu 2025)."""
