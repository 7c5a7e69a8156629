"""What a test will tell and how long it will take, before it is run; and the best test to run."""
