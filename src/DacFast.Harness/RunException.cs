namespace DacFast.Harness;

/// <summary>A run that started well and failed. The message is one line for the user.</summary>
internal sealed class RunException(string message) : Exception(message);
