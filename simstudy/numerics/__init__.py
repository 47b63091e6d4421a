"""Arrays, quadrature, compiled loops and random streams. Nothing here knows of forecasts."""
