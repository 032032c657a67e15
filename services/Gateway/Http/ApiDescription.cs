using System.Text.Json;
using Microsoft.AspNetCore.OpenApi;
using Microsoft.Extensions.DependencyInjection;
using Microsoft.OpenApi;
using Tallyway.Gateway.Bus;
using Tallyway.Gateway.Events;

namespace Tallyway.Gateway.Http;

/// <summary>What the OpenAPI document needs beyond what it can read off the routes.</summary>
internal static class ApiDescription
{
    private const string Bearer = "bearer";

    /// <summary>Metadata cannot name the default response, so this stands for it until the document is made.</summary>
    public static ProducesResponseTypeMetadata AnyProblem { get; } =
        new(599, typeof(Api.ApiProblem), ["application/problem+json"]);

    public static IServiceCollection AddApiDescription(this IServiceCollection services) =>
        services.AddOpenApi(openApi =>
            openApi
                .AddDocumentTransformer(DescribeDocumentAsync)
                .AddOperationTransformer(DescribeOperation)
                .AddSchemaTransformer(DescribeMoney)
        );

    /// <summary>
    /// Names a route, says what it answers when all goes well, and makes it a bus command of the same name.
    /// </summary>
    public static RouteHandlerBuilder Describe<T>(
        this RouteHandlerBuilder route,
        string name,
        string summary,
        int status = StatusCodes.Status200OK,
        string accountField = "account"
    ) => route.WithName(name).WithSummary(summary).Produces<T>(status).WithMetadata(new BusCommand(name, accountField));

    /// <summary>Names a route that answers with a file, which has no twin on the bus.</summary>
    public static RouteHandlerBuilder DescribeFile(
        this RouteHandlerBuilder route,
        string name,
        string summary,
        string mediaType
    ) => route.WithName(name).WithSummary(summary).Produces<string>(contentType: mediaType);

    private static async Task DescribeDocumentAsync(
        OpenApiDocument document,
        OpenApiDocumentTransformerContext context,
        CancellationToken cancel
    )
    {
        document.Info = new OpenApiInfo
        {
            Title = "Tallyway",
            Version = ServiceHost.Version,
            Description =
                "Amounts are strings of base units. An account is named by its name, display name, id or address.",
        };

        // Behind a proxy, we know neither the scheme nor the host that the reader used.
        document.Servers = [new OpenApiServer { Url = "/" }];
        document.AddComponent<IOpenApiSecurityScheme>(
            Bearer,
            new OpenApiSecurityScheme { Type = SecuritySchemeType.Http, Scheme = Bearer }
        );
        foreach (var body in PublicEvent.All.Select(kind => kind.Body).Distinct())
            document.AddComponent<IOpenApiSchema>(body.Name, await context.GetOrCreateSchemaAsync(body, null, cancel));
    }

    private static Task DescribeOperation(
        OpenApiOperation operation,
        OpenApiOperationTransformerContext context,
        CancellationToken cancel
    )
    {
        if (operation.Responses?.Remove($"{AnyProblem.StatusCode}", out var problem) is true)
        {
            operation.Responses["default"] = problem;
            problem.Description = "A problem, with a stable code.";
        }
        if (
            context.Description.ActionDescriptor.EndpointMetadata.OfType<Admission>().LastOrDefault()
            is not { IsOpen: false } admission
        )
        {
            return Task.CompletedTask;
        }
        operation.Security =
        [
            new OpenApiSecurityRequirement { [new OpenApiSecuritySchemeReference(Bearer, context.Document)] = [] },
        ];
        operation.Description = admission.OperatorOnly ? "For the operator only." : null;
        foreach (var parameter in operation.Parameters?.OfType<OpenApiParameter>() ?? [])
            parameter.Name = JsonNamingPolicy.CamelCase.ConvertName(parameter.Name!);
        if (context.Description.HttpMethod != HttpMethods.Get)
        {
            (operation.Parameters ??= []).Add(
                new OpenApiParameter
                {
                    Name = AdmissionMiddleware.KeyHeader,
                    In = ParameterLocation.Header,
                    Description = "A request repeated with its key has no second effect.",
                    Schema = new OpenApiSchema { Type = JsonSchemaType.String, MaxLength = Limits.KeyLength },
                }
            );
        }
        return Task.CompletedTask;
    }

    private static Task DescribeMoney(
        OpenApiSchema schema,
        OpenApiSchemaTransformerContext context,
        CancellationToken cancel
    )
    {
        var type = Nullable.GetUnderlyingType(context.JsonTypeInfo.Type) ?? context.JsonTypeInfo.Type;
        if (type == typeof(Amount) || type == typeof(Balance))
        {
            schema.Type = JsonSchemaType.String;
            schema.Pattern = type == typeof(Amount) ? "^[0-9]{1,78}$" : "^-?[0-9]+$";
        }
        return Task.CompletedTask;
    }
}
