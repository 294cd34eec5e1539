"""What every kernel needs: compiler settings, the cache, series and special functions."""
