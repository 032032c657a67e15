using System.Text;
using System.Text.Json.Nodes;
using System.Text.RegularExpressions;
using YamlDotNet.Core;
using YamlDotNet.Core.Events;
using YamlDotNet.Serialization;

namespace Tallyway.Tests.Deploy;

internal sealed record Step(string[] Command, Dictionary<string, string> Settings);

/// <summary>A service as a deployment file runs it.</summary>
/// <param name="Probes">Paths to get.</param>
/// <param name="Check">A command that must succeed.</param>
internal sealed record Container(string Name, Step[] Before, Step Main, string[] Probes, string[]? Check);

/// <summary>Reads the deployment files as Kubernetes and Compose would.</summary>
internal static partial class Manifests
{
    /// <param name="supplied">The secrets that an operator or a person creates.</param>
    public static async Task<List<Container>> KustomizeAsync(
        string overlay,
        Dictionary<string, Dictionary<string, string>> supplied
    )
    {
        var objects = Parse(
            (await Programs.RunAsync(["kubectl", "kustomize", $"k8s/overlays/{overlay}"])).Succeeded().Out
        );
        var data = new Dictionary<string, Dictionary<string, string>>(supplied);
        foreach (var holder in objects.Where(item => (string)item["kind"]! is "Secret" or "ConfigMap"))
        {
            data.Add(
                NameOf(holder),
                holder["data"]!
                    .AsObject()
                    .ToDictionary(
                        entry => entry.Key,
                        entry =>
                            (string)holder["kind"]! == "Secret"
                                ? Encoding.UTF8.GetString(Convert.FromBase64String((string)entry.Value!))
                                : (string)entry.Value!
                    )
            );
        }

        var services = objects
            .Where(item => (string?)item["metadata"]!["labels"]?["tallyway/role"] == "service")
            .ToList();
        Assert.Empty(services.Select(NameOf).Except(NamesOf("PodDisruptionBudget")));

        // The other services do an asset's work in one replica, however many there are.
        Assert.Equal(["tallyway-gateway"], NamesOf("HorizontalPodAutoscaler"));
        return services.ConvertAll(deployment =>
        {
            var pod = deployment["spec"]!["template"]!["spec"]!;
            var main = pod["containers"]!.AsArray().Single()!;
            return new Container(
                NameOf(deployment),
                [.. pod["initContainers"]!.AsArray().Select(container => StepOf(container!, data, NameOf(deployment)))],
                StepOf(main, data, NameOf(deployment)),
                [
                    .. new[] { "startupProbe", "livenessProbe", "readinessProbe" }.Select(probe =>
                        (string)main[probe]!["httpGet"]!["path"]!
                    ),
                ],
                Check: null
            );
        });

        IEnumerable<string> NamesOf(string kind) => objects.Where(item => (string)item["kind"]! == kind).Select(NameOf);
    }

    public static List<Container> Compose() =>
        [
            .. from service in Parse(File.ReadAllText(Path.Combine(Programs.Checkout, "docker-compose.yml")))[0][
                "services"
            ]!.AsObject()
            where service.Value!["build"] is not null
            let settings = service.Value!["environment"]!
                .AsObject()
                .ToDictionary(entry => entry.Key, entry => (string)entry.Value!)
            select new Container(
                service.Key,
                [],
                new Step(Words(service.Value!["command"]), settings),
                [],
                Words(service.Value!["healthcheck"]!["test"])[1..]
            ),
        ];

    private static Step StepOf(JsonNode container, Dictionary<string, Dictionary<string, string>> data, string pod)
    {
        var settings = (container["envFrom"]?.AsArray() ?? [])
            .SelectMany(source => data[(string)source!["configMapRef"]!["name"]!])
            .ToDictionary();
        foreach (var variable in container["env"]!.AsArray())
        {
            // As in Kubernetes, a reference finds only the variables above it.
            settings[(string)variable!["name"]!] =
                variable["value"] is { } value
                    ? Reference().Replace((string)value!, match => settings[match.Groups[1].Value])
                : variable["valueFrom"]!["secretKeyRef"] is { } secret
                    ? (secret["optional"] is not null ? "" : data[(string)secret["name"]!][(string)secret["key"]!])
                : pod;
        }
        return new Step(Words(container["command"]), settings);
    }

    private static string NameOf(JsonNode item) => (string)item["metadata"]!["name"]!;

    private static string[] Words(JsonNode? list) => [.. list!.AsArray().Select(word => (string)word!)];

    private static List<JsonNode> Parse(string yaml)
    {
        var parser = new MergingParser(new Parser(new StringReader(yaml)));
        var documents = new List<JsonNode>();
        parser.Consume<StreamStart>();
        while (parser.Accept<DocumentStart>(out _))
        {
            documents.Add(
                System.Text.Json.JsonSerializer.SerializeToNode(new DeserializerBuilder().Build().Deserialize(parser))!
            );
        }
        return documents;
    }

    [GeneratedRegex(@"\$\((\w+)\)")]
    private static partial Regex Reference();
}
