"""What every layer needs: errors, storage, progress and the checking of keys."""
