package capture;

import java.util.function.Function;
import org.springframework.ai.chat.client.ChatClient;
import org.springframework.ai.tool.function.FunctionToolCallback;
import org.springframework.boot.SpringApplication;
import org.springframework.boot.autoconfigure.EnableAutoConfiguration;

@EnableAutoConfiguration
public class WeatherAgent {
  public record Place(String city) {}

  public static void main(String[] arguments) {
    try (var context = SpringApplication.run(WeatherAgent.class, arguments)) {
      Function<Place, String> weather = place -> System.getenv("WEATHER");
      var tool = FunctionToolCallback.builder(System.getenv("TOOL"), weather).inputType(Place.class).build();
      var client = context.getBean(ChatClient.Builder.class).build();
      client.prompt(System.getenv("QUESTION")).toolCallbacks(tool).call().content();
    }
  }
}
