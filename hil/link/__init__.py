"""The host's end of the serial link: frames, requests with retries, and the device behind them."""
