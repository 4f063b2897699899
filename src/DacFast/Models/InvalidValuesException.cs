namespace DacFast.Models;

/// <summary>
/// Parameters or inputs that give no valid model, or one under which the readings cannot occur. A fit steps back from
/// such a point, and from no other bad argument.
/// </summary>
internal class InvalidValuesException(string message, Exception? cause = null) : ArgumentException(message, cause);
