using System.Text;
using System.Text.RegularExpressions;
using DacFast.IO;
using DacFast.IO.Data;

namespace DacFast.Tests.Support;

/// <summary>A data file's steps as text, such as "1:0.5,2|2:NaN,3", with its names and warnings.</summary>
internal sealed record ReadData(string Steps, string Names, string Warnings)
{
    public string Values => Regex.Replace(Steps, @"(?<=^|\|)[^|]*:", "");

    public string Labels => Regex.Replace(Steps, @":[^|:]*(?=$|\|)", "");

    public static ReadData Of(string text, ReadOptions options = null) => Of(Encoding.UTF8.GetBytes(text), options);

    public static ReadData Of(byte[] bytes, ReadOptions options = null)
    {
        using var work = new Workspace();
        File.WriteAllBytes(work["y"], bytes);
        var warnings = new List<string>();
        using Series series = Series.Open(
            work["y"],
            (options ?? new()) with
            {
                Warn = (_, message) => warnings.Add(message),
            }
        );
        string[] steps = [.. series.Steps().Select(step => $"{step.Label}:{string.Join(',', step.Values)}")];
        Assert.Equal(steps.Length, series.StepCount);
        return new(string.Join('|', steps), string.Join(',', series.Columns ?? []), string.Join('\n', warnings));
    }

    public static byte[] Npy(string header, params double[] values) =>
        [
            0x93,
            .. "NUMPY"u8,
            1,
            0,
            .. BitConverter.GetBytes((ushort)header.Length),
            .. Encoding.ASCII.GetBytes(header),
            .. values.SelectMany(BitConverter.GetBytes),
        ];
}
