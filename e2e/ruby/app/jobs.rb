# Jobs report to files, so that Redis holds only what the libraries put there.
FOLDER = ENV.fetch('FOLDER')

class Job
  def self.queue = :work

  def self.perform(*args)
    failed = File.exist?("#{FOLDER}/outage")
    attempt = respond_to?(:retry_attempt) ? retry_attempt : 0
    report('runs', name: name, args: args, attempt: attempt, failed: failed)
    raise IOError, 'upstream did not answer' if failed
  end

  # Stands for an application's enqueue hook, which runs inside the scheduler.
  def self.before_delayed_enqueue_report(*args)
    report('hooks', args)
    Job.take(Float(ENV.fetch('HOOK_MS', 0)) / 1000)
  end

  # Hooks in a row make up for lost time, so that a busy machine does not stretch a batch.
  def self.take(seconds)
    now = Process.clock_gettime(Process::CLOCK_MONOTONIC)
    @ends_at = (@ends_at && now - @ends_at < 0.2 ? @ends_at : now) + seconds
    sleep [@ends_at - now, 0].max
  end

  def self.report(file, value) = File.write("#{FOLDER}/#{file}", "#{JSON.generate(value)}\n", mode: 'a')
end

class Plain < Job; end

# Four attempts, an hour apart.
class Flaky < Job
  extend Resque::Plugins::Retry

  def self.retry_limit = 3
  def self.retry_delay = 3600
end

class Delegating < Flaky
  @retry_job_delegate = Plain
end

class ByAccount < Flaky
  def self.retry_identifier(account, *) = account
end

class ByAccountWithNewArgs < ByAccount
  def self.retry_args(account, page) = [account, page + 1]
end

# Nothing but the class can tell its counter from its arguments.
class ByDigest < Flaky
  def self.retry_identifier(account, *) = Digest::SHA256.hexdigest("account #{account}")
end

# resque-retry counts under the arguments as they came, and records the failure under the changed ones.
class Symbolizing < Flaky
  def self.perform(options) = super(options.transform_keys!(&:to_sym))
end
