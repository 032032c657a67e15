using Microsoft.AspNetCore.Http.Metadata;
using Microsoft.AspNetCore.Mvc.ApiExplorer;
using Microsoft.AspNetCore.Mvc.ModelBinding;

namespace Tallyway.Gateway.Bus;

/// <summary>
/// Marks a route as a bus command. Its body is the route's own, with the path and query parameters as further fields.
/// </summary>
/// <param name="AccountField">What the command calls the route's <c>{account}</c>.</param>
internal sealed record BusCommand(string Type, string AccountField = "account")
{
    public string FieldOf(string parameter) => parameter == "account" ? AccountField : parameter;
}

/// <param name="Path">The name of each path parameter, by its field.</param>
internal sealed record BusRoute(
    BusCommand Command,
    RouteEndpoint Endpoint,
    string Method,
    Dictionary<string, string> Path,
    HashSet<string> Query
)
{
    public bool HasBody => Endpoint.Metadata.GetMetadata<IAcceptsMetadata>() is not null;
}

/// <summary>The bus commands, read off the routes. So the two interfaces cannot drift apart.</summary>
internal sealed class BusRoutes(EndpointDataSource endpoints, IApiDescriptionGroupCollectionProvider descriptions)
{
    private readonly Lazy<Dictionary<string, BusRoute>> _byType = new(() =>
        (
            from endpoint in endpoints.Endpoints.OfType<RouteEndpoint>()
            let command = endpoint.Metadata.GetMetadata<BusCommand>()
            where command is not null
            let route = descriptions
                .ApiDescriptionGroups.Items.SelectMany(tag => tag.Items)
                .Single(route => route.ActionDescriptor.EndpointMetadata.Contains(command))
            select new BusRoute(
                command,
                endpoint,
                route.HttpMethod!,
                Names(route, BindingSource.Path).ToDictionary(command.FieldOf),
                [.. Names(route, BindingSource.Query)]
            )
        ).ToDictionary(busRoute => busRoute.Command.Type)
    );

    public IReadOnlyDictionary<string, BusRoute> ByType => _byType.Value;

    private static IEnumerable<string> Names(
        Microsoft.AspNetCore.Mvc.ApiExplorer.ApiDescription route,
        BindingSource source
    ) =>
        route
            .ParameterDescriptions.Where(parameter => parameter.Source == source)
            .Select(parameter => System.Text.Json.JsonNamingPolicy.CamelCase.ConvertName(parameter.Name));
}
