using DacFast.IO.Text;

namespace DacFast.IO.Times;

/// <summary>
/// One pass over a time column, in constant memory, under every format that its first label may be in.
/// </summary>
internal sealed class TimeScan
{
    private readonly string? repeat;

    /// <param name="formats">The formats to try, where the file itself says how its times are counted.</param>
    public TimeScan(
        string file,
        IEnumerable<Stamp> stamps,
        ReadOptions options,
        IEnumerable<TimeFormat>? formats = null
    )
    {
        Stamp? previous = null;
        foreach (Stamp stamp in stamps)
        {
            if (Cells.IsMissing(stamp.Label))
                throw new InputException($"{file}, {stamp.Place}: the time is missing");
            if (previous is null)
                Trials =
                [
                    .. (formats ?? TimeFormats.Candidates(stamp.Label, options.DateFormat)).Select(
                        format => new FormatTrial(format, options)
                    ),
                ];
            if (stamp.Label == previous?.Label)
                repeat ??=
                    $"{stamp.Place}: the time {InputException.Quote(stamp.Label)} is repeated from "
                    + previous.Value.Place;

            Array.ForEach(Trials, trial => trial.Take(stamp));
            if ((Trials.Length > 0 || options.DateFormat is not null) && !Readable.Any())
            {
                string expected = previous is { } above
                    ? $"the times above it, such as {InputException.Quote(above.Label)}"
                    : "--date-format";
                throw new InputException(
                    $"{file}, {stamp.Place}: "
                        + $"the time {InputException.Quote(stamp.Label)} is not in the format of {expected}"
                );
            }

            previous = stamp;
            Count++;
        }

        LastLabel = previous?.Label ?? "";
    }

    /// <summary>Empty if the labels are in no known format.</summary>
    public FormatTrial[] Trials { get; } = [];

    public long Count { get; }

    public string LastLabel { get; }

    /// <summary>The formats that read every label.</summary>
    public IEnumerable<FormatTrial> Readable => Trials.Where(trial => trial.Unread is null);

    /// <summary>Where and how the times fail to rise, if they do so in every format.</summary>
    public string? Disorder
    {
        get
        {
            if (Trials.Length == 0)
                return repeat;
            return Readable.All(trial => trial.Disorder is not null) ? Likeliest.Disorder : null;
        }
    }

    /// <summary>True where the times mostly fall.</summary>
    public bool IsNewestFirst => Trials.Length > 0 && Disorder is not null && Likeliest.NetFalls > 0;

    /// <summary>The format in which the times are nearest to being sorted.</summary>
    public FormatTrial Likeliest =>
        Readable
            .OrderBy(trial => trial.Format.Kind == TimeKind.Short)
            .ThenByDescending(trial => Math.Abs(trial.NetFalls))
            .First();
}
