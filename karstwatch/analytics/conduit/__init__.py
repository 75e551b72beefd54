"""When a pipe model of a conduit is as good as the Stokes-Darcy equations."""
