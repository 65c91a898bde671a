package hashing

// ReadCheckpoint spares the tests a file for each damaged checkpoint.
var ReadCheckpoint = readCheckpoint
