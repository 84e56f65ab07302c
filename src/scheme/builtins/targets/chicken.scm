;; What CHICKEN adds to the base, or does otherwise.

;; A symbol before the message says where the error is.
(define* (error #:optional (message "") . irritants)
  (if (and (symbol? message) (pair? irritants) (string? (car irritants)))
      (apply base:error (conc "(" message ") " (car irritants)) (cdr irritants))
      (apply base:error message irritants)))

(define (print* . all) (for-each display all))
(define (print . all) (for-each display all) (newline))
(define (printf template . arguments) (apply format #t template arguments))
(define (fprintf port template . arguments) (apply format port template arguments))
(define (sprintf template . arguments) (apply format #f template arguments))

;;; Lists and procedures

(define (atom? value) (not (pair? value)))
(define (butlast items) (drop-right items 1))
(define foldl fold-left)
(define (foldr f result items) (fold-right f result items))
(define (intersperse items between) (join (map list items) (list between)))
(define (compress flags items) (append-map (lambda (flag item) (if flag (list item) '())) flags items))
(define (tail? tail items) (or (null? tail) (and (memq tail (%tails items)) #t)))
(define (flatten . lists) (append-map (lambda (item) (if (list? item) (apply flatten item) (list item))) lists))

(define* (join lists #:optional (between '()))
  (if (null? lists) '() (apply append (car lists) (map (lambda (items) (append between items)) (cdr lists)))))

(define (chop items count)
  (cond ((null? items) '())
        ((<= (length items) count) (list items))
        (else (cons (take items count) (chop (drop items count) count)))))

(define* (alist-ref key entries #:optional (same? eqv?) default)
  (cond ((assoc key entries same?) => cdr) (else default)))

(define* (alist-update! key value entries #:optional (same? eqv?))
  (%associate (assoc key entries same?) entries key value))

(define* (alist-update key value entries #:optional (same? eqv?))
  (receive (before rest) (break (lambda (entry) (same? key (car entry))) entries)
    (append before (acons key value (if (null? rest) rest (cdr rest))))))

(define* (rassoc value entries #:optional (same? eqv?))
  (find (lambda (entry) (same? value (cdr entry))) entries))

(define (constantly . all) (lambda ignored (apply values all)))
(define complement negate)
(define flip %flipped)
(define (o . procedures) (if (null? procedures) identity (apply compose procedures)))
(define (conjoin . tests) (lambda (value) (and (every (lambda (test) (test value)) tests) #t)))
(define (disjoin . tests) (lambda (value) (any (lambda (test) (test value)) tests)))
(define (list-of? test) (lambda (value) (and (list? value) (every test value) #t)))

;;; Strings, symbols and keywords

(define (->string value) (object->string value display))
(define (conc . all) (string-concatenate (map ->string all)))
(define* (string-intersperse texts #:optional (between " ")) (string-join texts between))
(define (reverse-string-append texts) (string-concatenate (reverse texts)))
(define (string-chop text count) (map list->string (chop (string->list text) count)))
(define* (substring-index part text #:optional (start 0)) (string-contains text part start))

(define* (string-split text #:optional (separators " \t\n") keep-empty?)
  (let ((parts (base:string-split text (string->char-set separators))))
    (if keep-empty? parts (remove string-null? parts))))

(define* (string-chomp text #:optional (suffix "\n"))
  (if (string-suffix? suffix text) (string-drop-right text (string-length suffix)) text))

(define* (string-translate text from #:optional to)
  (define (letters given) (cond ((char? given) (list given)) ((string? given) (string->list given)) (else given)))
  (define (translated letter)
    (let ((index (list-index (letters from) letter)))
      (cond ((not index) letter) ((string? to) (string-ref to index)) (else to))))
  (list->string (filter-map translated (string->list text))))

(define (string-translate* text replacements)
  (let next ((rest text) (done '()))
    (cond ((string-null? rest) (reverse-string-append done))
          ((find (lambda (entry) (string-prefix? (car entry) rest)) replacements)
           => (lambda (entry) (next (string-drop rest (string-length (car entry))) (cons (cdr entry) done))))
          (else (next (string-drop rest 1) (cons (string-take rest 1) done))))))

(define get %property)
(define put! %put-property!)

(define (get-keyword key arguments . missing)
  (cond ((%first-key arguments key) => car) (else (and (pair? missing) ((car missing))))))

;;; Numbers

(define (fixnum? x) (and (exact-integer? x) (<= most-negative-fixnum x most-positive-fixnum)))
(define most-positive-fixnum 4611686018427387903)
(define most-negative-fixnum -4611686018427387904)
(define (signum x) (if (zero? x) x (/ x (abs x))))
(define (bit->boolean n index) (logbit? index n))
(define fx/ quotient)
(define fxmod modulo)
(define fxrem remainder)
(define fxneg -)
(define fxshl ash)
(define fxshr fxarithmetic-shift-right)
