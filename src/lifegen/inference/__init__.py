"""What follows from estimates: intervals, tests, rankings and studies."""
